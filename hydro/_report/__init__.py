"""The design review.

`survey` computes a study's figures and verdicts, and `review` the one beam that is shown in full.
`verdict`, `findings`, `tables`, `inputs` and `assumptions` put them in words, and `pictures` draws
them, with `charts` and `budgets`. `page` fills the template.
"""
