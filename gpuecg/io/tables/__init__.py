"""Users' tables, such as outcomes and manifests."""
