"""serve: the live gallery.

The server keeps the web page, the file watcher and the warm workers. A *builder* is another SCons, which has read the
scripts and carries out the server's orders with those workers. A saved edit replaces the builder, so no script is ever
read twice in one process.
"""

CONNECTION_VARIABLE = "GIEE_SERVE_CONNECTION"  # holds the descriptor of a builder's connection to the server
