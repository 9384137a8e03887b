"""What only the operator page shows. It is no part of the API. Times that are plotted are epoch seconds."""
