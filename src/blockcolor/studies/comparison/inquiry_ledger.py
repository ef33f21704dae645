"""The inquiries of an error budget, one for each worker, as they advance."""

import sinter

from blockcolor.studies.budget.inquiry import Inquiry
from blockcolor.studies.comparison.books import BAR_STEPS, Books
from blockcolor.studies.comparison.sampling import Batch, Outcome


class InquiryLedger(Books):
    def __init__(self, task: sinter.Task, inquiries: list[Inquiry]) -> None:
        super().__init__([task])
        self._inquiries = {each.run.seed: each for each in inquiries}
        self._show_progress()

    @property
    def inquiries(self) -> list[Inquiry]:
        return list(self._inquiries.values())

    def next_batch(self, key: str, under_way: list[Batch], workers: int) -> Inquiry | None:
        taken = {batch.run.seed for batch in under_way if isinstance(batch, Inquiry)}
        free = [each for each in self.inquiries if not each.is_done and each.run.seed not in taken]
        return min(free, key=lambda each: each.spent.seconds, default=None)

    def _add(self, key: str, outcome: Outcome) -> None:
        assert isinstance(outcome, Inquiry)
        self._inquiries[outcome.run.seed] = outcome

    def _steps_of(self, key: str) -> int:
        shares = [
            1 if each.is_done else min(each.spent.share_of(each.limit), 0.99)
            for each in self.inquiries
        ]
        return int(BAR_STEPS * sum(shares) / len(shares))
