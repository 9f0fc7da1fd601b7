"""Drawing: the house style, and the plots of chains that the report and the commands share."""
