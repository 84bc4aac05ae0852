"""Building the baseline of an experiment and each value of a sweep, and trying the claims on them."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from giee.rules.commands.experiments import assign, declared_values
from giee.rules.execution.claims import examine
from giee.rules.execution.jobs import ExperimentClaim
from giee.rules.execution.make import make, survey
from giee.rules.execution.outcome import Outcome
from giee.rules.project.graph import Figure, Node, Variant, experiment_behind, upstream
from giee.rules.session import Session
from giee.rules.store.trials import Trial, copy_picture, forget_trials, read_trials, write_trials

MOST_EARLIER = 4  # the experiments of earlier commands that stay beside this one


@contextmanager
def comparing(session: Session, goals: list[Node], outcome: Outcome) -> Iterator[None]:
    """Around the build of the goals: first make their baselines and a sweep's other values, then note the result."""
    figures = [goal for goal in goals if isinstance(goal, Figure) and goal.function]
    changed = [figure for figure in figures if session.variants and experiment_behind(figure)]
    forget_trials(session.project, {*figures} - {*changed})
    if not changed:
        yield
        return
    from giee.rules.execution.pool import Pool

    with ExitStack() as stack:
        if session.pool is None:
            session.pool = stack.enter_context(closing(Pool(session.jobs)))
            stack.callback(setattr, session, "pool", None)
        comparison = Comparison(session, changed)
        try:
            comparison.add({}, Outcome())
            for variant in session.variants[:-1]:
                outcome.has_failed_variants |= not comparison.add(variant, Outcome())
        finally:
            comparison.put_in_force(session.variants[-1])
        if comparison.has_built:
            session.say(f"With {_words(session.variants[-1])}:")
        yield
        comparison.note(changed, session.variants[-1], outcome)
        comparison.write()


class Comparison:
    def __init__(self, session: Session, figures: list[Figure]) -> None:
        self._session, self._figures = session, figures
        self._earlier = {figure: read_trials(session.project, figure) for figure in figures}
        self._trials: dict[Figure, dict[str, Trial]] = {figure: {} for figure in figures}  # by fingerprint
        self.has_built = False

    def put_in_force(self, variant: Variant) -> None:
        assign(self._session.project, variant)
        self._session.refresh()
        survey(self._session)

    def add(self, variant: Variant, outcome: Outcome) -> bool:
        """Make the figures that have no trial of this variant yet. Return whether all succeeded."""
        session = self._session
        self.put_in_force(variant)
        lacking = [figure for figure in self._figures if not self._reuse(figure, variant)]
        if not variant:  # a baseline that may take hours is used only if it is there
            lacking = [figure for figure in lacking if figure.class_ != "CR" or self._is_current(figure)]
        if not all(map(self._is_current, lacking)):
            session.say(f"With {_words(variant)}:" if variant else "The baseline:")
            self.has_built = True
            make(session, [*lacking], [], outcome)
        self.note(lacking, variant, outcome)
        if not variant:
            session.errors.clear()
        return not outcome.has_failed

    def note(self, figures: list[Figure], variant: Variant, outcome: Outcome) -> None:
        """Note a trial for each figure, as it is after a build of the variant in force."""
        session, project = self._session, self._session.project
        figures = [figure for figure in figures if not self._reuse(figure, variant)]
        made = [figure for figure in figures if self._is_current(figure)]
        verdicts = examine(session, [figure for figure in made if figure.claim and variant], ExperimentClaim)
        for figure in figures:
            errors = [session.errors[node] for node in outcome.stopped(figure) if node in session.errors]
            trial = Trial(
                _changes(figure, variant),
                self._fingerprint(figure),
                (session.state.record(figure) or {})["reads"] if figure in made else {},
                copy_picture(project, figure) if figure in made else None,
                verdicts.get(figure),
                session.state.fingerprints.include(figure.claim),
                "" if figure in made else "".join(errors[:1]).strip().rpartition("\n")[2] or "It could not be made.",
            )
            self._trials[figure][trial.fingerprint] = trial

    def write(self) -> None:
        for figure, by_fingerprint in self._trials.items():
            trials = [*by_fingerprint.values()]
            baseline = [trial for trial in trials if not trial.changes]
            # An earlier experiment is still true if the baseline is the same, and nothing that it read has changed.
            earlier = self._earlier[figure] if baseline and baseline == self._earlier[figure][:1] else []
            earlier = [each for each in earlier if each.fingerprint not in by_fingerprint and self._holds(figure, each)]
            new = [trial for trial in trials if trial.changes]
            write_trials(self._session.project, figure, [*baseline, *earlier[-MOST_EARLIER:] * (len(new) == 1), *new])
            for trial in (each for each in new if each.verdict is not None):
                words = " ".join(f"{name}={text}" for name, _, text in trial.changes)
                verdict = f"fails: {trial.verdict}" if trial.verdict else "holds."
                self._session.say(f"With {words}, the claim of {figure.name} {verdict}")

    def _reuse(self, figure: Figure, variant: Variant) -> bool:
        """Take over an earlier trial of the variant in force, if there is one that still holds."""
        fingerprint, changes = self._fingerprint(figure), _changes(figure, variant)
        for trial in (*self._trials[figure].values(), *self._earlier[figure]):
            is_same = trial.fingerprint == fingerprint and figure not in self._session.state.doubtful([figure])
            if is_same and self._holds(figure, trial):
                self._trials[figure].pop(fingerprint, None)
                self._trials[figure][fingerprint] = trial._replace(changes=changes)
                return True
        return False

    def _holds(self, figure: Figure, trial: Trial) -> bool:
        state = self._session.state
        has_same_claim = not trial.changes or trial.claim == state.fingerprints.include(figure.claim)
        return bool(trial.picture) and has_same_claim and not any(state.changed_reads({"reads": trial.reads}))

    def _fingerprint(self, figure: Figure) -> str:
        return self._session.state.fingerprints.of([figure], self._session.obtained_kinds([figure]))[figure]

    def _is_current(self, figure: Figure) -> bool:
        return figure in self._session.state.current([figure], self._session.obtained_kinds([figure]))


def _changes(figure: Figure, variant: Variant) -> list[list[str]]:
    behind = set(upstream([figure], through_files=True))
    return [
        [f"{step.name}.{name}", _shown(declared_values(step), name), text]
        for (step, name), text in variant.items()
        if step in behind
    ]


def _shown(values: dict[str, object], name: str) -> str:
    text = " ".join(repr(values[name]).split()) if name in values else "not set"
    return text if len(text) <= 60 else f"{text[:59]}…"


def _words(variant: Variant) -> str:
    return " ".join(f"{step.name}.{name}={text}" for (step, name), text in variant.items())
