"""The live gallery's web server, and the script and style that it adds to the gallery's pages."""
