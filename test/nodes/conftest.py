import pytest


@pytest.fixture(autouse=True)
def short_waits(request, monkeypatch):
    """Nodes in this process find each other at once, so they need not wait as long."""
    if "graph" not in request.fixturenames:
        return
    pytest.importorskip("rclpy")
    monkeypatch.setattr("mrn_inference.nodes.clock.gate.SETTLING", 0.15)
    monkeypatch.setattr("mrn_inference.nodes.clock.gate.OVERDUE", 0.5)
    monkeypatch.setattr("mrn_inference.nodes.shell.node.CLOCK_PATIENCE", 0.5)
    monkeypatch.setattr("mrn_inference.nodes.shell.node.REPORT_PERIOD", 0.2)
