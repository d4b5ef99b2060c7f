"""Checks V3C and MIV streams against rules taken from the reference software."""

from v3c_conformance.report import Finding, Report, Verdict
from v3c_conformance.rule import Rule, Severity
from v3c_conformance.verifier import RULES, verify

__all__ = ["RULES", "Finding", "Report", "Rule", "Severity", "Verdict", "verify"]
