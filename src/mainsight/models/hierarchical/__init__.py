"""One model of all that pipes share: era, size, contract and ground."""
