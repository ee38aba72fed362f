"""Each paper's figures. What a paper leaves unsaid is on its page of the manual."""
