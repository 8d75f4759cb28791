"""Writes status reports as a bank would."""


def _verdict(tag, status, reason):
    stated = f"<{tag}>{status}</{tag}>" if status else ""
    return stated + (f"<StsRsnInf><Rsn><Cd>{reason}</Cd></Rsn></StsRsnInf>" if reason else "")


def single(end_to_end_id, status="", reason=""):
    verdict = _verdict("TxSts", status, reason)
    return f"<TxInfAndSts><OrgnlEndToEndId>{end_to_end_id}</OrgnlEndToEndId>{verdict}</TxInfAndSts>"


def batch(batch_id, *orders, status="", reason=""):
    content = f"<OrgnlPmtInfId>{batch_id}</OrgnlPmtInfId>{_verdict('PmtInfSts', status, reason)}"
    return f"<OrgnlPmtInfAndSts>{content}{''.join(orders)}</OrgnlPmtInfAndSts>"


def report(message_id, *batches, status="", reason="", on="2026-01-14", version="10"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<Document xmlns="urn:iso:std:iso:20022:tech:xsd:pain.002.001.{version}"><CstmrPmtStsRpt>
<GrpHdr><MsgId>REPORT</MsgId><CreDtTm>{on}T08:00:00</CreDtTm></GrpHdr>
<OrgnlGrpInfAndSts><OrgnlMsgId>{message_id}</OrgnlMsgId><OrgnlMsgNmId>pain.008.001.08</OrgnlMsgNmId>
{_verdict("GrpSts", status, reason)}</OrgnlGrpInfAndSts>
{"".join(batches)}
</CstmrPmtStsRpt></Document>""".encode()
