"""Playing a corpus in real time: the engine, and its links to pipes, sound cards, OSC and MIDI."""
