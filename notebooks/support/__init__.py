"""What only the study needs: test problems, baselines, claims, plot style and the runner."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
