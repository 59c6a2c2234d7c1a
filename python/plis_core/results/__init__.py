"""What the procedures return: plain data that prints, tabulates, plots and pickles."""
