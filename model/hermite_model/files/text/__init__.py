"""Reading a table of text. Start at ``table.read_table``, which runs these steps in order:

1. ``rows`` splits the lines into cells, and ``cells`` says what one cell holds.
2. ``preamble`` finds where the data starts.
3. ``header`` names the columns.
4. ``marks`` settles what a comma or a space means.
5. ``..layout`` chooses the samples by rules 1 and 2, and ``..axis`` finds lost rows by rule 3.
   Those two serve arrays as well.
6. ``body`` checks and converts all rows.
"""
