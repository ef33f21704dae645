"""What does a circuit do, gate by gate? Read `circuit_text` first, which is its only reader.

`operations` finds the gate behind each noise channel, and `sites` lists those channels. `strengths`
says which site causes which face, and `readout` gives each measurement result an error of its own.
`abridgement` cuts a long circuit down to the rounds that differ.

`loss_marks` reads a circuit's atom loss, `lives` follows each atom from one reset to the next, and
`envelope` gives the Pauli errors that stand for its loss. `loss_sampler` simulates it exactly.
"""
