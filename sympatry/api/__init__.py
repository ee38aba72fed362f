"""The functions of the API that open files, or that need more than one layer. The rest are the layers' own."""
