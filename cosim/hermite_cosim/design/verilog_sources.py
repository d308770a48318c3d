"""Verilog and SystemVerilog sources as slang parses them: their order, and their language."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from pyslang import Bag, Diagnostic, DiagnosticEngine, SourceManager, parsing, syntax

from hermite_model import InputError

from .sources import BEGIN_OLD, END_OLD, Sources

MAX_SOURCE_BYTES = 1 << 28

_COMMENTS = re.compile(rb'//[^\n]*|/\*.*?(?:\*/|\Z)|"[^"\n]*"', re.DOTALL)
_NOT_HDL = (".vlt", ".c", ".cc", ".cpp")
_GLOBAL_MODULES = ("glbl",)


class Parsed:
    """The syntax of a design, with ``macro`` defined as its simulator would define it."""

    def __init__(self, sources: Sources, macro: str) -> None:
        self._macro, self._folder = macro, sources.folder
        self._texts: dict[Path, bytes] = {}
        self.sources = sources = replace(sources, files=self._in_order(sources.files))
        listed = [f for f in (*sources.files, *sources.module_files) if f.suffix not in _NOT_HDL]
        self._files = [*listed, *self._from_folders(listed)]

        self._parse(old := set[Path]())
        if suspects := {file for file in self._broken() if file.suffix.lower() == ".v"}:
            self._parse(suspects)
            if (old := suspects - self._broken()) != suspects:
                self._parse(old)
        self.sources = replace(
            sources,
            files=(*sources.files, *(f for f in self._files if f in old - set(sources.files))),
            module_files=tuple(file for file in sources.module_files if file not in old),
            old_files=frozenset(old),
            global_modules=tuple(name for name in _GLOBAL_MODULES if self._stands(name, listed)),
        )

    def first_error(self, diagnostics: Iterable[Diagnostic]) -> str:
        """The first of these that is an error, with its place; empty if none is."""
        for each in (each for each in diagnostics if each.isError()):
            place = self.manager.getFullyOriginalLoc(each.location)
            file, line = self.manager.getFileName(place), self.manager.getLineNumber(place)
            return f"{file}:{line}: {DiagnosticEngine(self.manager).formatMessage(each)}"
        return ""

    def _parse(self, old: set[Path]) -> None:
        """As one compilation unit, so that a macro reaches the files after it."""
        sources, options = self.sources, parsing.PreprocessorOptions()
        options.predefines = [self._macro, *(f"{k}={v}" for k, v in sources.defines.items())]
        folders = (*sources.include_folders, *sources.module_folders, Path())
        options.additionalIncludePaths = [self._folder / folder for folder in folders]
        self.manager, buffers = SourceManager(), []
        for file in self._files:
            buffers += [self.manager.assignText(BEGIN_OLD)] if file in old else []
            buffers.append(self.manager.readSource(self._folder / file))
            buffers += [self.manager.assignText(END_OLD)] if file in old else []
        self.tree = syntax.SyntaxTree.fromBuffers(buffers, self.manager, Bag([options]))

    def _broken(self) -> set[Path]:
        """The files that have a syntax error, in their own text or in what they include."""
        manager, paths = self.manager, set()
        for each in (each for each in self.tree.diagnostics if each.isError()):
            place = manager.getFullyExpandedLoc(each.location)
            while manager.isIncludedFileLoc(place):
                place = manager.getIncludedFrom(place.buffer)
            paths.add(Path(manager.getFullPath(place.buffer)).resolve())
        return {file for file in self._files if (self._folder / file).resolve() in paths}

    def _text(self, file: Path) -> bytes:
        """Without comments and strings."""
        if file not in self._texts:
            if (path := self._folder / file).stat().st_size > MAX_SOURCE_BYTES:
                raise InputError(f"{file} has over {MAX_SOURCE_BYTES >> 20} MiB")
            self._texts[file] = _COMMENTS.sub(b" ", path.read_bytes())
        return self._texts[file]

    def _in_order(self, files: tuple[Path, ...]) -> tuple[Path, ...]:
        """The files as given, but with each package ahead of the files that use it."""
        package = re.compile(rb"\bpackage\s+(?:automatic\s+|static\s+)?(\w+)\s*;")
        homes = {name: file for file in files for name in package.findall(self._text(file))}
        ordered: list[Path] = []

        def add(file: Path, users: tuple[Path, ...]) -> None:
            if file not in ordered and file not in users:
                for name in re.findall(rb"\b(\w+)\s*::", self._text(file)) if homes else ():
                    add(homes.get(name, file), (*users, file))
                ordered.append(file)

        for file in files:
            add(file, ())
        return tuple(ordered)

    def _from_folders(self, listed: list[Path]) -> list[Path]:
        """The files in the module folders whose names the design mentions."""
        sources, homes = self.sources, dict[bytes, Path]()
        for folder in sources.module_folders:
            for entry in sorted((self._folder / folder).iterdir()):
                if entry.suffix in sources.suffixes and entry.is_file():
                    homes.setdefault(entry.stem.encode(errors="replace"), folder / entry.name)
        if not homes:
            return []
        for file in listed:
            for name in re.findall(rb"\b(?:module|interface)\s+(\w+)", self._text(file)):
                homes.pop(name, None)
        files = [*listed, *filter(None, [homes.pop(sources.top.encode(), None)])]
        for file in files:  # it grows as it is walked
            words = set(re.findall(rb"\w+", self._text(file)))
            files += [homes.pop(name) for name in sorted(words & homes.keys())]
        return files[len(listed) :]

    def _stands(self, module: str, files: list[Path]) -> bool:
        """Whether one of the files declares that module, and none instantiates it."""
        name, texts = module.encode(), [self._text(file) for file in files]
        declared = any(re.search(rb"\bmodule\s+%b\b" % name, text) for text in texts)
        return declared and not any(re.search(rb"\b%b\s+%b\s*\(" % (name, name), t) for t in texts)
