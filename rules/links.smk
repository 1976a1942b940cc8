STEPS += []
