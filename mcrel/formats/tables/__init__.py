"""Tables as spreadsheets save them: cells, headings, numbers, and the units that the text round them states."""
