"""The report: a section for each study and exhibit, and the pages that gather them."""
