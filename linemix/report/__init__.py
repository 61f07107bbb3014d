"""What people read: sentences, tables, pictures, the page and the workbook, all made from a ``Document`` alone."""
