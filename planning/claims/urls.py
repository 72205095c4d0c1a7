from django.urls import path

from planning.claims import views

urlpatterns = [
    path("statement/", views.my_statement, name="my_statement"),
    path("statement/strike/", views.strike, name="strike_day"),
    path("statement/submit/", views.submit, name="claim_submit"),
    path("statement/legs/", views.legs, name="statement_legs"),
    path("statement/trips/add/", views.trip_add, name="trip_add"),
    path("statement/trips/<int:trip_id>/remove/", views.trip_remove, name="trip_remove"),
    path("statement/<int:assistant_id>.<slug:ext>", views.statement_file, name="statement_file"),
    path("manage/statements/", views.all_statements, name="statements"),
    path("manage/statements/all.xlsx", views.all_statements_sheet, name="statements_sheet"),
    path("register/claims/", views.claim_list, name="claims"),
    path("register/claims/<int:claim_id>/", views.claim_page, name="claim"),
    path("register/claims/<int:claim_id>.<slug:ext>", views.claim_file, name="claim_file"),
]
