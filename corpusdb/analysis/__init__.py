"""Descriptors and segmenters. Arrays go in and arrays come out; nothing here knows of storage."""
