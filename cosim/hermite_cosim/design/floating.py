"""Where a Verilog design can drive Z, which a simulator with two states takes for 0."""

from typing import Any

from pyslang import SourceManager, ast, syntax

_KIND = syntax.SyntaxKind
_COMPARISONS = (
    _KIND.CaseEqualityExpression,
    _KIND.CaseInequalityExpression,
    _KIND.WildcardEqualityExpression,
    _KIND.WildcardInequalityExpression,
    _KIND.InsideExpression,
)
_SWITCHES = ("bufif", "notif", "tranif", "mos")


def floating_driver(instance: Any, manager: SourceManager) -> str | None:
    """The file and line of the first Z, or of the first gate that can float, in an instance."""
    places = []

    def literal(node: Any) -> None:
        if node.syntax and "z" in str(node.value).lower() and not _is_pattern(node.syntax):
            places.append(node.sourceRange.start)

    def gate(node: Any) -> None:
        if any(name in node.primitiveType.name for name in _SWITCHES):
            places.append(node.location)

    def block(node: Any) -> Any:
        return ast.VisitAction.Skip if node.isUninstantiated else ast.VisitAction.Advance

    instance.visit(
        lookup_table={
            ast.ExpressionKind.IntegerLiteral: literal,
            ast.ExpressionKind.UnbasedUnsizedIntegerLiteral: literal,
            ast.SymbolKind.PrimitiveInstance: gate,
            ast.SymbolKind.GenerateBlock: block,
        }
    )
    if not places:
        return None
    place = manager.getFullyOriginalLoc(places[0])
    return f"{manager.getFileName(place)}:{manager.getLineNumber(place)}"


def _is_pattern(literal: Any) -> bool:
    """Whether a literal is only compared with, as the item of a ``casez`` is."""
    node = literal
    while isinstance(node, syntax.ExpressionSyntax):
        if node.kind in _COMPARISONS:
            return True
        node = node.parent
    if node is None:
        return False
    if node.kind in (_KIND.StandardCaseItem, _KIND.RangeList):
        return True
    # A parameter whose Z is written as ? is taken to be a pattern for a casez.
    while node is not None and node.kind != _KIND.ParameterDeclaration:
        node = node.parent
    return node is not None and "?" in str(literal)
