"""Having candidates scored."""

from orchestrator.service.http import schemas
from orchestrator.service.http.answers import Json
from orchestrator.service.http.routes.shared import (
    TAKES_WORK,
    Caller,
    Stored,
    client_router,
    in_own_thread,
)

router = client_router("/v1/evaluations")


@router.post(
    "",
    status_code=202,
    dependencies=TAKES_WORK,
    response_model=schemas.Receipt,
    responses={200: {"model": schemas.Receipt, "description": "A duplicate of a finished one."}},
)
async def submit_evaluation(body: schemas.EvaluationRequest, work: Stored, client: Caller) -> Json:
    """Queue a candidate for lint, dedup and scoring."""
    receipt = await in_own_thread(client, work.evaluations.submit, client, body.source, body.asked)
    status = 200 if receipt["state"] == "finished" else 202
    return Json(receipt, status, {"Location": f"/v1/evaluations/{receipt['id']}"})


@router.get("/{id}", response_model=schemas.EvaluationResult)
def read_evaluation(id: str, work: Stored, client: Caller) -> Json:
    return Json(work.evaluations.read(client, id))
