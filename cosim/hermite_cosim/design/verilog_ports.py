"""The ports of a Verilog or SystemVerilog module, as slang elaborates them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from pyslang import Bag, ast, syntax

from hermite_model import InputError
from hermite_model.errors import suggestion

from .declarations import MAX_NETS, Declarations, Net, Vector
from .floating import floating_driver
from .sources import Sources, instantiation, verilog_name
from .verilog_sources import ParsedSources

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
    """Read the top's ports, with ``interfaces`` as the types of its interface ports.

    ``macro`` is the one that the simulator defines to name itself.
    """
    parsed = ParsedSources(sources, macro)
    top = ElaboratedTop(parsed, interfaces={})
    top.check_parameters()
    interface_ports = {
        port.name: port for port in top.ports if isinstance(port, ast.InterfacePortSymbol)
    }
    for name in interfaces:
        if name not in interface_ports:
            raise InputError(f"[interfaces] {name}: {sources.top} has no such interface port")
    declarations = Declarations(sources.top, syntax_error=parsed.first_syntax_error())
    for name, port in interface_ports.items():
        if name not in interfaces and not port.interfaceDef:
            raise InputError(f"the type of the port {name} is not known: give it in [interfaces]")
        declarations.interfaces[name] = interfaces.get(name) or port.interfaceDef.name
        dimensions = "".join(f"[{each.left}:{each.right}]" for each in port.declaredRange or ())
        declarations.types[name] = f"{declarations.interfaces[name]} {{}}{dimensions}"
    if interface_ports:
        top = ElaboratedTop(parsed, interfaces=declarations.types)
    for port in top.ports:
        if port.name in interface_ports:
            _add_interface(declarations, port, top.interface(port.name))
        elif isinstance(port, ast.PortSymbol):
            _add_port(declarations, port, top)
    declarations.floating_driver = top.floating_driver()
    return parsed.sources, declarations


class ElaboratedTop:
    """The design, elaborated inside a module that gives it its parameters and its interfaces."""

    def __init__(self, parsed: ParsedSources, interfaces: Mapping[str, str]) -> None:
        self._parsed = parsed
        sources = parsed.sources
        lines = [f"{text.format(f'port_{name}')} ();" for name, text in interfaces.items()]
        joined = ", ".join(f".{verilog_name(name)}(port_{name})" for name in interfaces)
        lines.append(f"{instantiation(sources.top, sources.parameters)} ({joined});")
        text = "\n".join([f"module {_PROBE};", *lines, "endmodule"])
        options = ast.CompilationOptions()
        options.topModules = {_PROBE}
        options.flags = _LENIENT
        self._tree = syntax.SyntaxTree.fromText(text, parsed.manager, "")
        # Symbols live only as long as their compilation.
        self._compilation = ast.Compilation(Bag([options]))
        self._compilation.addSyntaxTree(parsed.tree)
        self._compilation.addSyntaxTree(self._tree)
        self._scope: Any = self._compilation.getRoot().topInstances[0].body
        instance = self._scope.find("dut")
        if not isinstance(instance, ast.InstanceSymbol):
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
        sources = self._parsed.sources
        names = [each.name for each in self._body.parameters if not each.isLocalParam]
        for name in sources.parameters:
            if name not in names:
                advice = suggestion(name, names) if names else "it has none"
                raise InputError(f"{sources.top} has no parameter {name}; {advice}")

    def floating_driver(self) -> str | None:
        """The file and line of a place at which the design can drive Z."""
        return floating_driver(self._body, self._parsed.manager)

    def first_error(self) -> str:
        """What slang finds wrong with the design. It takes a whole elaboration."""
        return self._parsed.first_error(self._compilation.getAllDiagnostics())

    def _no_definition(self, kind: str, name: str) -> InputError:
        if error := self._parsed.first_syntax_error():
            return InputError(f"the {kind} {name} was not found, perhaps for this error: {error}")
        names = [each.name for each in self._compilation.getDefinitions() if each.name != _PROBE]
        advice = suggestion(name, names) if names else "they declare none"
        return InputError(f"the sources have no {kind} {name}; {advice}")


def _add_port(declarations: Declarations, port: Any, top: ElaboratedTop) -> None:
    """Declare the nets of a port that is not an interface."""
    if port.type.isError:
        raise InputError(f"the type of the port {port.name} cannot be read: {top.first_error()}")
    is_input = _is_input(port)
    default = _default(port) if is_input and port.type.isIntegral else None
    if port.type.isAggregate:
        declaration = _declaration(port.type)
        if not declaration:
            if not is_input:
                declarations.other_outputs.append(port.name)
            return
        declarations.types[port.name] = declaration
    net = Net(port=port.name, member="", path=port.name, is_input=is_input, default=default)
    _add_nets(declarations, net, port.type)


def _is_input(port: Any) -> bool:
    return port.direction == ast.ArgumentDirection.In


def _add_interface(declarations: Declarations, port: Any, instance: Any, index: str = "") -> None:
    """Declare the members of an interface port. ``index`` picks one of an array, as ``[1]``."""
    if isinstance(instance, ast.InstanceArraySymbol):
        for number, element in enumerate(instance.elements, instance.range.lower):
            _add_interface(declarations, port, element, f"{index}[{number}]")
        return
    body = instance.body
    declarations.interface_parameters[port.name] = {
        parameter.name: str(parameter.value)
        for parameter in body.parameters
        if isinstance(parameter, ast.ParameterSymbol) and not parameter.isLocalParam
    }
    members = [each for each in body if isinstance(each, ast.NetSymbol | ast.VariableSymbol)]
    is_input = _modport_directions(port, body, members)
    for name in _self_driven(body):
        is_input[name] = False
        declarations.derived.add(f"{port.name}{index}.{name}")
    own_ports = {each.name: _is_input(each) for each in body.portList}
    is_input.update(own_ports)

    for member in members:
        if member.name not in is_input:
            continue
        path = f"{port.name}{index}.{member.name}"
        if member.name in own_ports:
            # The instances of an array share each connection.
            shared = declarations.interface_ports.setdefault(port.name, {})
            first = shared.setdefault(member.name, path)
            if first != path:
                if first in declarations.vectors:
                    declarations.vectors[path] = declarations.vectors[first]
                continue
        net = Net(
            port=port.name,
            member=f"{index}.{verilog_name(member.name)}",
            path=path,
            is_input=is_input[member.name],
            is_variable=isinstance(member, ast.VariableSymbol) and bool(member.initializer),
        )
        _add_nets(declarations, net, member.type)


def _modport_directions(port: Any, body: Any, members: list[Any]) -> dict[str, bool | None]:
    """Whether each member in a port's modport is an input. With no modport, each has None."""
    modport = body.find(port.modport) if port.modport else None
    if not isinstance(modport, ast.ModportSymbol):
        return dict.fromkeys(member.name for member in members)
    return {
        each.name: _is_input(each) for each in modport if isinstance(each, ast.ModportPortSymbol)
    }


def _self_driven(body: Any) -> Iterator[str]:
    """The members that an interface assigns by itself."""
    for each in body:
        if isinstance(each, ast.NetSymbol) and each.initializer:
            yield each.name
        elif isinstance(each, ast.ContinuousAssignSymbol):
            left = getattr(each.assignment, "left", None)
            symbol = left.getSymbolReference() if left else None
            if symbol:
                yield symbol.name


def _fields(struct: Any) -> list[Any]:
    return [each for each in struct if isinstance(each, ast.FieldSymbol)]


def _add_nets(declarations: Declarations, net: Net, declared: Any) -> None:
    """Take an unpacked type apart. What holds no bits, such as a real, is left out."""
    kind = declared.canonicalType
    if kind.isIntegral:
        net = replace(net, width=kind.bitWidth)
        _add_vectors(declarations, net, kind, path=net.path, offset=0)
    elif kind.isUnpackedStruct:
        for field in _fields(kind):
            part = net.part(member=f".{verilog_name(field.name)}", path=f".{field.name}")
            _add_nets(declarations, part, field.type)
    elif kind.isUnpackedArray and kind.hasFixedRange:
        indices = range(kind.fixedRange.lower, kind.fixedRange.upper + 1)
        # One element too many is enough for the declarations to refuse a huge array.
        for index in indices[: MAX_NETS + 1]:
            part = net.part(member=f"[{index}]", path=f"[{index}]")
            _add_nets(declarations, part, kind.arrayElementType)
    elif net.is_input is False:
        declarations.other_outputs.append(net.path)


def _add_vectors(
    declarations: Declarations, net: Net, kind: Any, *, path: str, offset: int
) -> None:
    """Name a packed value, and each field and each element in it that is more than a bit."""
    span = kind.fixedRange
    vector = Vector(net, offset=offset, width=kind.bitWidth, left=span.left, right=span.right)
    declarations.add(path, vector)
    if kind.isStruct or kind.isPackedUnion:
        for field in _fields(kind):
            inner = field.type.canonicalType
            place = offset + field.bitOffset
            _add_vectors(declarations, net, inner, path=f"{path}.{field.name}", offset=place)
    elif kind.isPackedArray:
        inner = kind.arrayElementType.canonicalType
        if inner.bitWidth > 1:
            for index in range(span.lower, span.upper + 1):
                place = offset + abs(index - span.right) * inner.bitWidth
                _add_vectors(declarations, net, inner, path=f"{path}[{index}]", offset=place)


def _declaration(declared: Any) -> str | None:
    """Write the declaration of a variable of an unpacked type, with ``{}`` for its name.

    Returns None if the type has no name outside the design.
    """
    dimensions = ""
    kind = declared.canonicalType
    while kind.isUnpackedArray and kind.hasFixedRange:
        dimensions += f" [{kind.fixedRange.left}:{kind.fixedRange.right}]"
        declared = kind.arrayElementType
        kind = declared.canonicalType
    if kind.isIntegral:
        wire = "wire signed" if kind.isSigned else "wire"
        return f"{wire} [{kind.bitWidth - 1}:0] {{}}{dimensions}"
    while declared.isAlias and "." in declared.lexicalPath:  # a type parameter, or a local name
        declared = declared.targetType.type
    if not declared.isAlias:
        return None
    name = declared.lexicalPath.removeprefix("$unit::")
    return f"{name} {{}}{dimensions}"


def _default(port: Any) -> int | None:
    """The bits that an input has if it is left open, or None if they are not all known."""
    if not port.initializer:
        return None
    value = port.initializer.eval(ast.EvalContext(port)).value
    if getattr(value, "hasUnknown", True):
        return None
    return int(value) % (1 << port.type.bitWidth)
