-- The contracts that are beyond a paper's domain: of several lives for Jecklin, and any for Zwinggi.

select
    count(*) filter (lives > 1 and contract_id not in (select contract_id from joint_premiums)) as jecklin,
    count(*) filter (contract_id not in (select contract_id from reserve_products)) as zwinggi
from contracts
