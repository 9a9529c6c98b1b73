# It is skipped without root. Its time is nearly all waiting.
add_test(NAME Cluster.LosesNothingToAFaultInMidShake
         COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/rounds_test.py $<TARGET_FILE:plumbline>)
set_tests_properties(Cluster.LosesNothingToAFaultInMidShake PROPERTIES
  TIMEOUT 900 SKIP_RETURN_CODE 77 COST 200)
