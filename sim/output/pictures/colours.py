"""Okabe and Ito's colours. No meaning rests on colour alone."""

DEFENDER, ATTACKER, SAFE, PROTECTED, STRING = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#222222"
SOLID, BREACH = "#c8c4bc", "#882255"
