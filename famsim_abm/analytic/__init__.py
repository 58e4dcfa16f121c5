"""This package has four exact models of family building: `curve`, `stopping`, `formation` and
`nuclear`."""
