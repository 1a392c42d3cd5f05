"""The design review.

`survey` computes a study's figures and `review` the one beam that is shown in full. `findings`,
`pictures`, `tables` and `model` each describe them, and `page` fills the template.
"""
