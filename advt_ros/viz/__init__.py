"""The live view in a browser. It needs the extra `view`, and nothing imports it unless asked."""
