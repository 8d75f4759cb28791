from billing.accounting.admin_actions import claims, collection, transfers

CONTRACT_STEPS = [
    *(transfers.Transfer, collection.HandOver, collection.RecordCollected, claims.WriteOff),
    *(transfers.UndoTransfer, collection.EndHandOver, collection.UndoCollected, claims.UndoWriteOff),
]
