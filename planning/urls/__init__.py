from planning.urls import accounts, assistant, data, editing, imports, places, plans, privacy, runs, studies

urlpatterns = [
    pattern
    for topic in (accounts, assistant, data, editing, imports, places, plans, privacy, runs, studies)
    for pattern in topic.urlpatterns
]
