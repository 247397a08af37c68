"""Whether hydrogen counts as renewable under the EU's rules (RFNBO). None of it is legal advice."""
