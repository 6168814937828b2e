"""Who counts as the second person of an approval (Regulation (EU) 2018/2066, Article 62)."""

from cems.errors import Forbidden
from cems.service.tokens import Proof, makers_of, name_key
from cems.service.users import editors_of
from cems.store.database import Transaction


class PasswordNeeded(Forbidden):
    """This user may approve, once their password shows that it is them."""


def require_second_person(tx: Transaction, plant: str, proposer: str, approver: str, proof: Proof) -> None:
    """Anyone can type a name, and an administrator can make a token. Where there are users, neither does."""
    if name_key(approver) == name_key(proposer):
        raise Forbidden(
            f"'{approver}' proposed this correction, so a second person must approve it; "
            "a plant can waive that with second_approval = false under [plant]"
        )
    if not (editors := editors_of(tx, plant)):
        return
    rule = f"'{plant}' has users, so the second person is an editor among them, who gives their password"
    if name_key(approver) not in editors:
        raise Forbidden(f"{rule}; '{approver}' is not one")
    if name_key(proposer) not in editors and name_key(approver) in makers_of(tx, proposer):
        raise Forbidden(f"'{approver}' made the token '{proposer}', so another person must approve this")
    if proof != "password":
        raise PasswordNeeded(f"{rule}; '{approver}' has not given it")
