add_library(mostfs_tuner STATIC
  capacity_trial.cpp
  controllers/batman.cpp
  controllers/colloid.cpp
  controllers/equal_latency.cpp
  controllers/netcas.cpp
  controllers/orthus.cpp
  controllers/throughput.cpp
  curve_learner.cpp
  latency_estimator.cpp
  load_history.cpp
  policies.cpp
  sharing/fair.cpp
  sharing/qos.cpp
  sharing/sharing.cpp
  tuner.cpp
  tuner_thread.cpp
)
target_link_libraries(mostfs_tuner PUBLIC mostfs_placement)
