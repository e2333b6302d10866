"""The search for the case on which a claim's ratio error/bound is largest.

`falsify.Search` runs the phases that `schedule` lists. A `space.Space` turns points into cases, an
`evaluation.Evaluator` scores one in floats, and the `archive.Archive` decides whatever floats suspect, exactly or by a
statistical test. Most of the work is an island model: each `stratum.Stratum` has an `island.Island`, which evolves a
population; the `scheduler.IslandScheduler` divides the budget among the islands; and a `scaling_study.ScalingStudy`
takes the best to longer runs and larger sizes. A score is always log(error/bound), so a positive one is a violation.
docs/glossary.md defines the other words.
"""
