"""Editions of the steps' arithmetic. A derivation records its edition, and is replayed in it.

Edition 1 is that of release 0.1.0, which recorded none. Edition 2 corrected these things:

- A region goes by whose mass a cell holds. Before, it went by place, as a box still does.
- A step that changes nothing leaves a field in one piece, and `monthly` shapes a year that is in pieces as a whole.
- An input that names other species or sectors than a field's does not reach that field.
- More spellings of a density are known, and a monthly factor with no unit is a rate.
- 29 February takes or gives its share when daily fields change year.
- The zeros of an overlay that lists a few sources are not data.

To correct a step, raise `EDITION`, and apply the correction only `if step.edition >= N`.
"""

EDITION = 2
KEY = "edition"  # in the parameters of a derivation's activity, beside the keys of its recipe
