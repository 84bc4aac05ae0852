"""The words by which a figure, or a section of the notes, can be found."""

import re
import unicodedata


def search_words(*texts: str) -> str:
    """Each distinct word once, in lower case and without accents. gallery.js folds a query in the same way."""
    folded = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", " ".join(texts))).lower()
    return " ".join(dict.fromkeys(re.findall(r"\w+(?:\.\d+)*", folded)))


def method_names(docstring: str) -> str:
    """A docstring's first line, and the proper names and acronyms in its account of the method, such as "Hebden"."""
    summary, _, rest = docstring.partition("\n")
    account = re.split(r"^(?:Args:|Returns:|Yields:|Raises:|>>>)", rest, maxsplit=1, flags=re.MULTILINE)[0]
    return " ".join([summary, *(word for word in re.findall(r"\w{3,}", account) if word[0].isupper())])
