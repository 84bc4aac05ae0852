"""The gallery: pages in figs/ that show each figure within its chapter's notes, with no server and no network."""

from giee.rules.publish.gallery.files import gallery_file
from giee.rules.publish.gallery.update import write_gallery
