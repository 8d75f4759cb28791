"""The steps about the people behind a contract."""

from typing import Any

from common.framework.admin_actions import Step
from web.office.admin_actions.customers import contact, death, merging, notes, parties, writing

MASTER_DATA: list[type[Step[Any]]] = [contact.ChangeContact, contact.RestoreContact]
LIFE_EVENTS: list[type[Step[Any]]] = [
    *(contact.ChangeName, contact.RestoreName),
    *(death.RecordDeath, death.ChangeEstate, death.RestoreEstate, death.TakeBackDeath),
    *(merging.Merge, merging.Separate),
]
# For a customer's page and a contract's alike.
CONTACT_WORK: list[type[Step[Any]]] = [notes.AddNote, writing.Write, writing.IssueStatement]
PARTIES: list[type[Step[Any]]] = [
    *(parties.SetInvoiceAddress, parties.SetPayer, parties.SetPartner, parties.RestoreParty),
]
