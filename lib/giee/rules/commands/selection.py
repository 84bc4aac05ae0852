"""From the names on the command line, or SCons's default targets, to the nodes and ordinary targets that are meant."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

import SCons.Environment
import SCons.Node.Alias
import SCons.Node.FS
import SCons.Script

from giee.rules.errors import BuildError, suggestion
from giee.rules.project.graph import Node, Paper, Project, Result, data_sets_of
from giee.rules.project.scons_graph import SConsGraph, Target


@dataclass
class Selection:
    goals: list[Node] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)  # ordinary ones

    def __add__(self, other: Selection) -> Selection:
        return Selection([*dict.fromkeys(self.goals + other.goals)], [*dict.fromkeys(self.targets + other.targets)])


class Selector:
    """``folder`` is where the command was typed, within the project."""

    def __init__(self, project: Project, graph: SConsGraph, folder: Path, verbs: list[str]) -> None:
        self._project, self._graph, self._folder, self._verbs = project, graph, folder, verbs

    def everything(self, takes_conditional: bool) -> Selection:
        """What a verb with no name acts on."""
        return Selection(self._allowed(self._under(self._folder), takes_conditional))

    def default(self) -> Selection:
        """What SCons builds with no verb and no name: the targets of ``Default``, or else the folder."""
        climb_up, root = SCons.Script.GetOption("climb_up"), self._project.root
        folder = root if climb_up == 2 else self._folder  # -D
        if not SCons.Script.DEFAULT_TARGETS and not _was_default_emptied(self._graph):
            return self._of_folder(folder, takes_conditional=False)
        selection = Selection()
        for target in SCons.Script.DEFAULT_TARGETS:
            path = Path(target.abspath) if isinstance(target, SCons.Node.FS.Base) else None
            if path and folder != path and folder.is_relative_to(path):
                selection += self._of_folder(folder, takes_conditional=False)
            elif folder == root or path is None or self._is_declared_under(target, folder):  # an alias is in any folder
                selection += self._of_target(target, takes_conditional=False)
        if not SCons.Script.DEFAULT_TARGETS:
            raise BuildError("no target was named, and Default() names none")
        return selection

    def is_exact(self, name: str) -> bool:
        """Whether it names one figure, product or alias."""
        is_alias = self._graph.environment.ans.lookup(name) is not None
        return is_alias or name in self._project.figures or self._path(name) in self._project.products

    def named(self, name: str, takes_conditional: bool) -> Selection:
        project, path = self._project, self._path(name)
        if name in project.figures:
            return Selection([project.figures[name]])
        if (alias := self._graph.environment.ans.lookup(name)) is not None:
            return self._of_target(alias, takes_conditional)
        if isinstance(paper := project.products.get(path), Paper):
            paper.is_named = True
        if path in project.products:
            steps: list[Node] = [step for step in project.steps.values() if step.name == name]
            return self._of_target(self._graph.entry(path), takes_conditional) + Selection(
                steps[:1] * (len(steps) == 1)
            )
        if numbered := [figure for figure in project.figures.values() if figure.number == name]:
            return Selection([*numbered])
        return self._group(name, path, takes_conditional) or self._step(name) or self._unknown(name)

    def _path(self, name: str) -> Path:
        return self._project.absolute(name[1:].lstrip("/") if name.startswith("#") else self._folder / name)

    def _of_target(self, target: Target, takes_conditional: bool) -> Selection:
        if owner := self._graph.owner(target):
            return Selection([owner])
        if isinstance(target, SCons.Node.Alias.Alias):
            members = sum((self._of_target(each, takes_conditional) for each in target.sources), Selection())
            return members if _has_no_action(target) else Selection(members.goals, [target])
        path = Path(target.abspath) if isinstance(target, SCons.Node.FS.Base) else None
        if path and path not in self._project.products and (path.is_dir() or self._graph.products_below(path)):
            return self._of_folder(path, takes_conditional)
        return Selection([], [target])

    def _of_folder(self, folder: Path, takes_conditional: bool) -> Selection:
        has_ordinary = any(not owner and path.is_relative_to(folder) for path, owner in self._project.products.items())
        targets = [self._graph.environment.fs.Dir(str(folder))] if has_ordinary else []
        return Selection(self._allowed(self._under(folder), takes_conditional), targets)

    def _group(self, name: str, path: Path, takes_conditional: bool) -> Selection | None:
        project = self._project
        chapters = [chapter for chapter in project.chapters if chapter]
        if name in project.data_sets and name not in chapters:
            users = [result for result in project.results() if project.data_sets[name] in data_sets_of([result])]
            return Selection(self._allowed(users, takes_conditional))
        prefixed = [chapter for chapter in chapters if chapter.startswith(name)]
        # ch1 means ch1_adjoints, and not ch10_more as well.
        whole_words = [chapter for chapter in prefixed if not chapter[len(name) :][:1].isalnum()]
        matches = [name] if name in chapters else whole_words or prefixed
        in_folder = self._of_folder(path, takes_conditional)
        is_folder = bool(self._under(path) or in_folder.targets)
        if len(matches) > 1 and not whole_words:
            if is_folder or self._step(name):
                return in_folder if is_folder else None
            raise BuildError(f"{name!r} could mean any of the chapters {', '.join(matches)}. Nothing was done.")
        members = [result for result in project.results() if result.chapter.name in matches]
        if not matches:
            return in_folder if is_folder or path == project.root else None
        return Selection(self._allowed(members, takes_conditional), in_folder.targets)

    def _step(self, name: str) -> Selection | None:
        steps = [step for step in self._project.steps.values() if name in (step.name, step.full_name)]
        exact = [step for step in steps if step.full_name == name and self._folder == self._project.root]
        steps = exact or [step for step in steps if step.chapter.folder.is_relative_to(self._folder)] or steps
        if len(steps) > 1:
            raise BuildError(f"say which step is meant: {' or '.join(s.full_name for s in steps)}. Nothing was done.")
        return Selection([*steps]) if steps else None

    def _unknown(self, name: str) -> Selection:
        project = self._project
        known = [*self._verbs, *(step.name for step in project.steps.values()), *project.figures, *project.chapters]
        known += [*project.data_sets, *project.outputs, *(figure.number for figure in project.figures.values())]
        known += [project.relative(path) for path, owner in project.products.items() if not owner]
        stem, _, ending = name.rpartition(".")
        if stem and stem in known:
            known = [f"{stem}.{verb}" for verb in self._verbs] if ending else [stem]
        hint = suggestion(name, filter(None, known), cutoff=0.3)
        raise BuildError(
            f"{name!r} is no verb, figure, number, chapter, data set, step or target.{hint} "
            "Nothing was done; `scons list` shows the figures."
        )

    def _under(self, folder: Path) -> list[Result]:
        """The results that are declared in the folder or below it, or that have their files there."""
        root, within = self._project.root, os.path.join(folder, "")
        if folder == root:
            return self._project.results()
        places = {chapter: [chapter.folder, chapter.variant] for chapter in self._project.chapters.values()}
        chapters = {
            chapter for chapter, paths in places.items() if any(f"{p}{os.sep}".startswith(within) for p in paths)
        }
        return [
            result
            for result in self._project.results()
            if result.chapter in chapters or os.path.join(root, result.files[0], "").startswith(within)
        ]

    def _is_declared_under(self, target: Target, folder: Path) -> bool:
        chapter = getattr(self._graph.owner(target), "chapter", None)
        places = [Path(target.abspath), Path(target.srcnode().abspath), *([chapter.folder] if chapter else [])]
        return any(place.is_relative_to(folder) for place in places)

    @staticmethod
    def _allowed(results: list[Result], takes_conditional: bool) -> list[Node]:
        return [result for result in results if takes_conditional or result.class_ != "CR"]


def _has_no_action(alias: Target) -> bool:
    actions = alias.get_executor().get_action_list()
    return not alias.depends and all(
        getattr(action, "execfunction", None) is SCons.Environment.alias_builder for action in actions
    )


def _was_default_emptied(graph: SConsGraph) -> bool:
    """Whether ``Default(None)`` was called. SCons tells that only to its own build phase."""
    find = getattr(SCons.Script, "_Get_Default_Targets", None)
    return find is not None and not find(None, graph.environment.fs)
