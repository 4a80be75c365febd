"""From text or a workbook to a table: its cells, its rows of data, their time stamps and what stands above them."""
