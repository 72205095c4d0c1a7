from django.urls import path

from planning.claims.views import approval, statements

urlpatterns = [
    path("statement/", statements.my_statement, name="my_statement"),
    path("statement/strike/", statements.strike, name="strike_day"),
    path("statement/submit/", statements.submit, name="claim_submit"),
    path("statement/legs/", statements.legs, name="statement_legs"),
    path("statement/trips/add/", statements.trip_add, name="trip_add"),
    path("statement/trips/<int:trip_id>/remove/", statements.trip_remove, name="trip_remove"),
    path("statement/<int:assistant_id>.<slug:ext>", statements.statement_file, name="statement_file"),
    path("manage/statements/", statements.all_statements, name="statements"),
    path("manage/statements/all.xlsx", statements.all_statements_sheet, name="statements_sheet"),
    path("register/claims/", approval.claim_list, name="claims"),
    path("register/claims/<int:claim_id>/", approval.claim_page, name="claim"),
    path("register/claims/<int:claim_id>.<slug:ext>", approval.claim_file, name="claim_file"),
]
