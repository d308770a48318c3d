"""The ports of a Verilog or SystemVerilog module, as slang elaborates them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from pyslang import Bag, ast, syntax

from hermite_model import InputError
from hermite_model.errors import suggestion

from .declarations import MAX_NETS, Declarations, Net, Vector
from .floating import floating_driver
from .sources import Sources, escaped, instantiation
from .verilog_sources import Parsed

_PROBE = "hermite_probe"
# Simulators allow these, and only the ports matter here.
_LENIENT = (
    ast.CompilationFlags.AllowUseBeforeDeclare
    | ast.CompilationFlags.AllowHierarchicalConst
    | ast.CompilationFlags.RelaxEnumConversions
    | ast.CompilationFlags.RelaxStringConversions
    | ast.CompilationFlags.AllowMergingAnsiPorts
)


def verilog_ports(
    sources: Sources, interfaces: Mapping[str, str], macro: str
) -> tuple[Sources, Declarations]:
    """Read the top's ports, with ``interfaces`` as the types of its interface ports."""
    parsed = Parsed(sources, macro)
    probe = ElaboratedTop(parsed, {})
    probe.check_parameters()
    own = {port.name: port for port in probe.ports if isinstance(port, ast.InterfacePortSymbol)}
    for name in interfaces.keys() - own.keys():
        raise InputError(f"[interfaces] {name}: {sources.top} has no such interface port")
    declarations = Declarations(sources.top, doubt=parsed.first_error(parsed.tree.diagnostics))
    for name, port in own.items():
        if name not in interfaces and not port.interfaceDef:
            raise InputError(f"the type of the port {name} is not known: give it in [interfaces]")
        declarations.interfaces[name] = interfaces.get(name) or port.interfaceDef.name
        dimensions = "".join(f"[{each.left}:{each.right}]" for each in port.declaredRange or ())
        declarations.types[name] = f"{declarations.interfaces[name]} {{}}{dimensions}"
    if own:
        probe = ElaboratedTop(parsed, declarations.types)
    for port in probe.ports:
        if port.name in own:
            _add_interface(declarations, port, probe.interface(port.name), "")
        elif isinstance(port, ast.PortSymbol):
            _add_port(declarations, port, probe)
    declarations.floating_driver = probe.floating_driver()
    return parsed.sources, declarations


class ElaboratedTop:
    """The design, elaborated inside a module that gives it its parameters and its interfaces."""

    def __init__(self, parsed: Parsed, interfaces: Mapping[str, str]) -> None:
        self._parsed, sources = parsed, parsed.sources
        lines = [f"{text.format(f'port_{name}')} ();" for name, text in interfaces.items()]
        joined = ", ".join(f".{escaped(name)}(port_{name})" for name in interfaces)
        lines.append(f"{instantiation(sources.top, sources.parameters)} ({joined});")
        text = "\n".join([f"module {_PROBE};", *lines, "endmodule"])
        options = ast.CompilationOptions()
        options.topModules, options.flags = {_PROBE}, _LENIENT
        self._tree = syntax.SyntaxTree.fromText(text, parsed.manager, "")
        # Symbols live only as long as their compilation.
        self._compilation = ast.Compilation(Bag([options]))
        self._compilation.addSyntaxTree(parsed.tree)
        self._compilation.addSyntaxTree(self._tree)
        self._scope: Any = self._compilation.getRoot().topInstances[0].body
        if not isinstance(instance := self._scope.find("dut"), ast.InstanceSymbol):
            raise self._no_definition("module", sources.top)
        self._body: Any = instance.body
        self.ports: list[Any] = list(self._body.portList)

    def interface(self, port: str) -> Any:
        """The instance, or the array of them, that is connected to an interface port."""
        instance = self._scope.find(f"port_{port}")
        if not isinstance(instance, ast.InstanceSymbol | ast.InstanceArraySymbol):
            raise self._no_definition("interface", getattr(instance, "definitionName", port))
        return instance

    def check_parameters(self) -> None:
        """Raise ``InputError`` if a parameter is set that the design does not have."""
        sources, known = self._parsed.sources, self._body.parameters
        names = [each.name for each in known if not each.isLocalParam]
        for name in (name for name in sources.parameters if name not in names):
            advice = suggestion(name, names) if names else "it has none"
            raise InputError(f"{sources.top} has no parameter {name}; {advice}")

    def floating_driver(self) -> str | None:
        """The file and line of a place at which the design can drive Z."""
        return floating_driver(self._body, self._parsed.manager)

    def first_error(self) -> str:
        """What slang finds wrong with the design. It takes a whole elaboration."""
        return self._parsed.first_error(self._compilation.getAllDiagnostics())

    def _no_definition(self, kind: str, name: str) -> InputError:
        if error := self._parsed.first_error(self._parsed.tree.diagnostics):
            return InputError(f"the {kind} {name} was not found, perhaps for this error: {error}")
        names = [each.name for each in self._compilation.getDefinitions() if each.name != _PROBE]
        advice = suggestion(name, names) if names else "they declare none"
        return InputError(f"the sources have no {kind} {name}; {advice}")


def _add_port(declarations: Declarations, port: Any, probe: ElaboratedTop) -> None:
    if port.type.isError:
        raise InputError(f"the type of the port {port.name} cannot be read: {probe.first_error()}")
    is_input = port.direction == ast.ArgumentDirection.In
    default = _default(port) if is_input and port.type.isIntegral else None
    net = Net(port.name, "", port.name, 0, is_input, default)
    if declaration := port.type.isAggregate and _declaration(port.type):
        declarations.types[port.name] = declaration
    if declaration or not port.type.isAggregate:
        _add_nets(declarations, net, port.type)
    elif not is_input:
        declarations.other_outputs.append(port.name)


def _add_interface(declarations: Declarations, port: Any, instance: Any, index: str) -> None:
    if isinstance(instance, ast.InstanceArraySymbol):
        for number, element in enumerate(instance.elements, instance.range.lower):
            _add_interface(declarations, port, element, f"{index}[{number}]")
        return
    body, ways = instance.body, dict[str, bool | None]()
    values = {
        p.name: str(p.value)
        for p in body.parameters
        if isinstance(p, ast.ParameterSymbol) and not p.isLocalParam
    }
    declarations.interface_parameters[port.name] = values
    members = [each for each in body if isinstance(each, ast.NetSymbol | ast.VariableSymbol)]
    if port.modport and isinstance(modport := body.find(port.modport), ast.ModportSymbol):
        listed = (each for each in modport if isinstance(each, ast.ModportPortSymbol))
        ways = {each.name: each.direction == ast.ArgumentDirection.In for each in listed}
    else:
        ways = dict.fromkeys(member.name for member in members)
    derived = list(_self_driven(body))
    ways |= dict.fromkeys(derived, False)
    declarations.derived.update(f"{port.name}{index}.{name}" for name in derived)
    own_ports = {each.name: each.direction == ast.ArgumentDirection.In for each in body.portList}
    for member in (each for each in members if each.name in ways | own_ports):
        path, way = f"{port.name}{index}.{member.name}", (ways | own_ports)[member.name]
        net = Net(port.name, f"{index}.{escaped(member.name)}", path, 0, way)
        net = replace(
            net, is_variable=isinstance(member, ast.VariableSymbol) and bool(member.initializer)
        )
        if member.name in own_ports:
            # The instances of an array share each connection.
            shared = declarations.interface_ports.setdefault(port.name, {})
            if (first := shared.setdefault(member.name, path)) != path:
                if first in declarations.vectors:
                    declarations.vectors[path] = declarations.vectors[first]
                continue
        _add_nets(declarations, net, member.type)


def _self_driven(body: Any) -> Iterator[str]:
    """The members that an interface assigns by itself."""
    for each in body:
        if isinstance(each, ast.NetSymbol) and each.initializer:
            yield each.name
        elif isinstance(each, ast.ContinuousAssignSymbol):
            left = getattr(each.assignment, "left", None)
            yield from [symbol.name] if left and (symbol := left.getSymbolReference()) else []


def _add_nets(declarations: Declarations, net: Net, declared: Any) -> None:
    """Take an unpacked type apart. What holds no bits, such as a real, is left out."""
    kind = declared.canonicalType
    if kind.isIntegral:
        _add_vectors(declarations, net.path, replace(net, width=kind.bitWidth), 0, kind)
    elif kind.isUnpackedStruct:
        for field in (each for each in kind if isinstance(each, ast.FieldSymbol)):
            member, path = f"{net.member}.{escaped(field.name)}", f"{net.path}.{field.name}"
            _add_nets(declarations, replace(net, member=member, path=path), field.type)
    elif kind.isUnpackedArray and kind.hasFixedRange:
        for index in range(kind.fixedRange.lower, kind.fixedRange.upper + 1)[: MAX_NETS + 1]:
            member, path = f"{net.member}[{index}]", f"{net.path}[{index}]"
            _add_nets(declarations, replace(net, member=member, path=path), kind.arrayElementType)
    elif net.is_input is False:
        declarations.other_outputs.append(net.path)


def _add_vectors(declarations: Declarations, path: str, net: Net, offset: int, kind: Any) -> None:
    """Name a packed value, and each field and each element in it that is more than a bit."""
    span = kind.fixedRange
    declarations.add(path, Vector(net, offset, kind.bitWidth, span.left, span.right))
    if kind.isStruct or kind.isPackedUnion:
        for field in (each for each in kind if isinstance(each, ast.FieldSymbol)):
            inner = field.type.canonicalType
            _add_vectors(declarations, f"{path}.{field.name}", net, offset + field.bitOffset, inner)
    elif kind.isPackedArray and (inner := kind.arrayElementType.canonicalType).bitWidth > 1:
        for index in range(span.lower, span.upper + 1):
            place = offset + abs(index - span.right) * inner.bitWidth
            _add_vectors(declarations, f"{path}[{index}]", net, place, inner)


def _declaration(declared: Any) -> str | None:
    """Of a variable of an unpacked type; None if that has no name outside the design."""
    dimensions = ""
    while (kind := declared.canonicalType).isUnpackedArray and kind.hasFixedRange:
        dimensions += f" [{kind.fixedRange.left}:{kind.fixedRange.right}]"
        declared = kind.arrayElementType
    if kind.isIntegral:
        return f"wire{' signed' * kind.isSigned} [{kind.bitWidth - 1}:0] {{}}{dimensions}"
    while declared.isAlias and "." in declared.lexicalPath:  # a type parameter, or a local name
        declared = declared.targetType.type
    name = declared.lexicalPath.removeprefix("$unit::") if declared.isAlias else None
    return name and f"{name} {{}}{dimensions}"


def _default(port: Any) -> int | None:
    value = port.initializer and port.initializer.eval(ast.EvalContext(port)).value
    known = value is not None and not getattr(value, "hasUnknown", True)
    return int(value) % (1 << port.type.bitWidth) if known else None
