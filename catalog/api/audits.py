"""Tracing, verifying and repairing what is stored, and taking it out of use."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...etl.progress import Progress, silent
from ...models.database import Row
from .base import Methods


class Audits(Methods):
    def provenance(self, subject: str | Path) -> list[Row]:
        """Show where a version or a file came from, or what was built on a source.

        Parameters
        ----------
        subject : str or Path
            A version, an export or a source file.

        Returns
        -------
        list of dict
            The records of a version and its ancestors, nearest first; or those of the file.

        Examples
        --------
        >>> [record] = catalog.provenance("synthetic-cdiac")
        >>> [source["name"] for source in record["sources"]]
        ['gridcar.1980', 'gridcar.2000']
        """
        from ..audit.provenance import provenance

        return provenance(self.database, subject)

    def verify(
        self,
        ref: str | None = None,
        *,
        sources: bool = True,
        replay: bool = False,
        seal: str | None = None,
        progress: Progress = silent,
    ) -> list[Row]:
        """Work out hashes, sums and regional totals again, and name whatever was altered.

        Parameters
        ----------
        ref : str, optional
            Only this version. Default: the whole catalog.
        sources : bool
            Hash the source files again, where they are still present.
        replay : bool
            Run stored recipes again, and compare what they give.
        seal : str, optional
            A seal from an earlier `emicat verify`, which must still be in the log.
        progress : callable, optional
            Called with what is being worked on, how much is done, and how much there is.

        Returns
        -------
        list of dict
            The problems, each with `version`, `check` and `problem`. It is empty if all is well.

        Examples
        --------
        >>> catalog.verify("synthetic-cdiac")
        []
        """
        from ..audit.verify import verify

        return verify(self.database, ref, sources=sources, replay=replay, seal=seal, progress=progress)

    def repair(
        self, ref: str | None = None, *, source: str | Path | Sequence[str | Path] = (), progress: Progress = silent
    ) -> list[Row]:
        """Mend damaged values and totals from the source files or the recipe.

        Parameters
        ----------
        ref : str, optional
            Only this version and its ancestors. Default: the whole catalog.
        source : str, Path or a list of them, optional
            Source files or folders that have moved.
        progress : callable, optional
            Called with what is being worked on, how much is done, and how much there is.

        Returns
        -------
        list of dict
            A row for each damaged version, which says how many fields are `still_damaged`.

        Examples
        --------
        >>> catalog.repair("synthetic-cdiac")
        []
        """
        from ..audit.repair import repair

        return repair(self.database, ref, source=source, progress=progress)

    def retract(self, ref: str, reason: str) -> Row:
        """Mark a version as not to be used. This cannot be undone.

        Parameters
        ----------
        ref : str
            The version.
        reason : str
            Why it should not be used. Whoever uses it is told.

        Returns
        -------
        dict
            The record of the retraction.

        Examples
        --------
        >>> stored = catalog.ingest("synthetic-cdiac/gridcar.1980", dataset="synthetic-draft", version="1")
        >>> record = catalog.retract("synthetic-draft@1", "It lacks a year")
        >>> catalog.versions("synthetic-draft")["retracted"].item()
        'It lacks a year'
        """
        from ..audit.retract import retract

        return retract(self.database, ref, reason)

    def purge(self, ref: str) -> Row:
        """Delete a retracted version's values for good, and keep its record.

        Parameters
        ----------
        ref : str
            The version, which must have been retracted.

        Returns
        -------
        dict
            The record of the purge.

        Examples
        --------
        >>> stored = catalog.ingest("synthetic-cdiac/gridcar.2000", dataset="synthetic-trial", version="1")
        >>> record = catalog.retract("synthetic-trial@1", "Only a trial")
        >>> record = catalog.purge("synthetic-trial@1")
        >>> catalog.provenance("synthetic-trial@1")[0]["purged"]
        True
        """
        from ..audit.retract import purge

        return purge(self.database, ref)

    def withdraw_regions(self, region_set: str, reason: str) -> Row:
        """Take a region set that was added by mistake out of use. This cannot be undone.

        Parameters
        ----------
        region_set : str
            The set's name.
        reason : str
            Why it should not be used.

        Returns
        -------
        dict
            The record of the withdrawal.

        Examples
        --------
        >>> import pandas as pd
        >>> pd.DataFrame({"country": ["EST", "LVA"], "region": "Baltic"}).to_csv("baltic.csv", index=False)
        >>> added = catalog.add_regions("baltic.csv")
        >>> record = catalog.withdraw_regions("baltic", "It lacks Lithuania")
        """
        from ..audit.withdraw import withdraw_regions

        return withdraw_regions(self.database, region_set, reason)

    def withdraw_references(
        self, ids: int | Sequence[int] = (), *, reason: str, file: str | Path | None = None
    ) -> list[Row]:
        """Take published totals that were added by mistake out of use.

        Parameters
        ----------
        ids : int or list of int, optional
            As `references` shows them.
        reason : str
            Why they should not be used.
        file : str or Path, optional
            All that were added from a file of this name.

        Returns
        -------
        list of dict
            A row for each total that was withdrawn.

        Examples
        --------
        >>> import pandas as pd
        >>> pd.DataFrame({"species": ["CO2"], "year": [2000], "value": [200]}).to_csv("typo.csv", index=False)
        >>> added = catalog.add_references("typo.csv", dataset="synthetic-cdiac", unit="Tg C", citation="A draft")
        >>> len(catalog.withdraw_references(file="typo.csv", reason="It lacks a zero"))
        1
        """
        from ..audit.withdraw import withdraw_references

        return withdraw_references(self.database, ids, reason=reason, file=file)
