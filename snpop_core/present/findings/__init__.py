"""Findings: the warnings and assumptions that every screen, export and command shows beside an answer."""

from snpop_core.present.findings.gather import findings_of, findings_of_operation
from snpop_core.present.findings.record import Finding, Level
from snpop_core.present.findings.trust import trust_line

__all__ = ["Finding", "Level", "findings_of", "findings_of_operation", "trust_line"]
