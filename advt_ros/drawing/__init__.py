"""A problem's scene as plain shapes, and pictures made from them."""

from .shapes import Ball, Box, Grid, Line

__all__ = ["Ball", "Box", "Grid", "Line"]
