"""fetch: download the data sets, for work offline later."""

import sys

from giee.rules.errors import BuildError
from giee.rules.project.graph import Node, data_sets_of
from giee.rules.session import Session, counted


def fetch(session: Session, goals: list[Node]) -> bool:
    data_sets = [data_set for data_set in data_sets_of(goals) if data_set.sources]
    session.resolver.expect_downloads(data_sets, fetching=True)
    is_complete = True
    for data_set in data_sets:
        if session.is_dry:
            session.say(f"would fetch {data_set.name}")
            continue
        try:
            session.resolver.fetch(data_set)
        except BuildError as error:
            print(f"giee: {error}", file=sys.stderr)
            is_complete = False
        else:
            session.say(f"{data_set.name}: {counted(len(data_set.sources), 'file')} at hand and verified.")
    if not data_sets:
        session.say("There is nothing to download.")
    return is_complete
